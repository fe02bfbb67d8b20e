"""Systems that one repairer keeps running, and their exact evaluation under each policy."""
