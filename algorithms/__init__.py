"""One Processing algorithm a file, with the form and the inputs that they share."""
