# QB10 in the slim 3D box.
extends: [QA10-3DS, QB10]
