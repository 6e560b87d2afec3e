"""From a table of numbers to a matrix fit for use."""
