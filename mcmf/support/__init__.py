"""What knows nothing of molecules: input checks, numerical methods, safe text for spreadsheets."""
