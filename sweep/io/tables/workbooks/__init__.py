"""Workbooks: .xlsx, .xls and .ods. Each format's module gives the sheets' cells and layout."""
