"""What users are handed, and how it reads as text, HTML, pictures and spreadsheets."""
