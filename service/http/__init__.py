"""What all routes share: reading bodies, answering, and reporting errors."""
