# Series G's name for QA10.
extends: QA10
