<EntityDescriptor xmlns="urn:oasis:names:tc:SAML:2.0:metadata" entityID="{stand_ins}/fundamentals">
  <SPSSODescriptor protocolSupportEnumeration="urn:oasis:names:tc:SAML:2.0:protocol">
    <AssertionConsumerService index="0" Binding="urn:oasis:names:tc:SAML:2.0:bindings:HTTP-POST"
                              Location="{stand_ins}/fundamentals/acs"/>
  </SPSSODescriptor>
</EntityDescriptor>
