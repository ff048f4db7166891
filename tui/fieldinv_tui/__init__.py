"""All that is typed or seen in a terminal: the app and the commands. Private."""
