"""De novo sequencing after SMSNet: sequence, mask what is uncertain, search what is masked."""
