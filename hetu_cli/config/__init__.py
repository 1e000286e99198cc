"""From a YAML file to a validated, parsed study."""
