"""From bytes to cells, whatever they mean: delimited text, workbooks, TDMS and Access."""
