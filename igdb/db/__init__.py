"""The private server, the models, and bulk store and load."""
