"""Systems that repair keeps running, and their exact evaluation under each policy."""
