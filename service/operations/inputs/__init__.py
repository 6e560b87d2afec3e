"""What a request gives or names, checked and resolved into the models' own values."""
