"""Sample sheets: from a CSV file or workbook to what each of its rows says."""
