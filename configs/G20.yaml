# Series G's name for QB10.
extends: QB10
