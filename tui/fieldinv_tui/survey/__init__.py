"""A survey without a screen: what the app and the `acquire` command both drive."""
