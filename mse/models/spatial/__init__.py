"""The surplus-production operating model: patches, nested in areas that each have a TAC."""
