"""Only for the Snakefiles that format 1 copied into study folders."""
