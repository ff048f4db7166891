"""Each test checks its record (`examine`) and poses it as an `Observation`. None searches, but `profile`."""
