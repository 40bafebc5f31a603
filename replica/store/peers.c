#include "replica/store/sql.h"

const char schema_peers[] = "CREATE TABLE paused (site INTEGER PRIMARY KEY);";
