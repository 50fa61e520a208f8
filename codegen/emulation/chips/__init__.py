"""Models of I2C chips, written from their data sheets."""
