"""Tables as people save them: histories, moments, and the tables that we write."""
