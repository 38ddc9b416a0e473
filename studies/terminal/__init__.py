"""What the commands show, as rich renderables. Only the command line prints them."""
