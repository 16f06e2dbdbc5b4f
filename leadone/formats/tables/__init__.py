"""What the readers of rows and columns share: splitting, numbers, headings, columns and time stamps."""
