"""The `blend` and `barycentric` forms, which interpolate root models on a grid."""
