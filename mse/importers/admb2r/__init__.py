"""What the imports of ASAP and BAM share. Both are ADMB programs that write an .rdat file with ADMB2R."""
