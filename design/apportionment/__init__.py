"""What must each component achieve, with no costs known?"""
