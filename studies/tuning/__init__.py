"""Meeting a specification in few simulations, with no model of the whole box."""
