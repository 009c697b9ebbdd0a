"""Reading claims files, and fitting laws and processes to them."""
