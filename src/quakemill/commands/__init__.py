"""What a person types. Each module is imported only when its command runs."""
