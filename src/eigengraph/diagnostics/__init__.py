"""What a user should know about a sample. Each check looks at it and may return a finding."""
