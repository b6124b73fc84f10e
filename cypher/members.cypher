// The servers that hold $database. A cluster has several.

SHOW DATABASES YIELD name, aliases, address
WHERE name = toLower($database) OR toLower($database) IN aliases
RETURN address;
