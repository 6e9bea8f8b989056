"""The data of the report's sections. Each module serves the script or template of one."""
