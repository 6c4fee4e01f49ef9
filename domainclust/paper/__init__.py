"""The paper's own studies. Nothing on the road from text to clusters imports them."""
