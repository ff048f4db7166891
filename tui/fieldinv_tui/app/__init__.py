"""The field app. It shows what the pipeline and the survey engine give, and analyses nothing. Private."""
