# Series S's name for QB05.
extends: QB05
