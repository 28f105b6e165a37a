"""`raingrid init`: what the files in a folder are, and a first config for them."""
