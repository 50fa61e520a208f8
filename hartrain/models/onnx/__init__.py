"""Neural networks from ONNX files: read as float layers, quantized, and lowered to stream."""
