# QA15 in the slim 3D box.
extends: [QA10-3DS, QA15]
