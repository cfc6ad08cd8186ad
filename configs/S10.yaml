# Series S's name for QA10.
extends: QA10
