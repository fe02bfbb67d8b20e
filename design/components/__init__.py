"""What is known of each component."""
