"""What is known of each direction and place, apart from the tracks."""
