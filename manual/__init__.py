"""What builds the manual: the reference that is generated, and the hooks of the site."""
