"""One plan: its summary, its tables, its page and its workbook."""
