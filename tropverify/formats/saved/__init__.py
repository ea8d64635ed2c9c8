"""The files that tropverify writes itself."""
