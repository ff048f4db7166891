"""The screens and dialogs. Private."""
