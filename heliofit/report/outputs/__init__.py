"""Where it is shown: the terminal, HTML, the workbook and CSV."""
