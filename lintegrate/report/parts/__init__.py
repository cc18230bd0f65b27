"""What every kind of page is made of: its content, its template, the map, the fonts and the colours."""
