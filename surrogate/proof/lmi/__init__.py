"""The LMIs that a solver proposes answers to: KYP for passivity, and Lyapunov for stability."""
