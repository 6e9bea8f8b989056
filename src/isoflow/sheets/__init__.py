"""The cells of tables that people type: in text files and in workbooks."""
